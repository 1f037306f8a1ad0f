# /// script
# requires-python = ">=3.8"
# dependencies = ["rich"]
# ///
import platform

from rich import print

print(f"[bold green]Hello[/] from Python {platform.python_version()}, with rich installed for you.")
