"""The subcommands that start no Django of their own, or must do something before it starts."""
