"""The kinds of decision. Each is a package, whose `__init__` names its parts:

- `content`: what people vote on;
- `drafting`: the checks, and the services that draft and revise it;
- `operations`: the forms that call those;
- `effect`: what it does once it is approved, and its entry in the journal;
- `showing` and `page.html`: its page and its notice.
"""
