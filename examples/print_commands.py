"""Print each hands-free command. Usage: python print_commands.py [URL]"""

import sys

from eegsieve import Client

for command in Client(*sys.argv[1:]).events("command"):
    if not command.get("late"):
        print(command["name"], flush=True)
