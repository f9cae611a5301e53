from indexadmin.cli import main

main()
