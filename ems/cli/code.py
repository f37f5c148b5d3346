"""`ems code`: the page's address, and a one-time code that sets its password."""

from adapters.setup.code import OneTimeCode
from adapters.setup.file import SettingsFile
from adapters.setup.page import addresses, page_settings
from ems.cli.config import DEFAULT_CONFIG, ConfigOption
from ems.model.errors import InputError
from ems.model.settings.web import Web


def code(config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Get a one-time code that sets the page's password."""
    if not config.absolute().parent.is_dir():
        raise InputError(f"there is no folder {config.parent}: name the settings with --config")
    invite(SettingsFile(config), None)


def invite(file: SettingsFile, listen: str | None) -> None:
    web = page_settings(file, listen or Web().listen).web
    one_time = OneTimeCode(file).issue()
    if not (listen or file.path.exists() or file.working_copy.path.exists()):
        print("Open the page, at the address that `ems run --setup` was given.")
    else:
        where = "in a browser on this computer" if web.loopback else "on your phone"
        print(f"Open this {where}:\n")
        print("    " + "\n or ".join(addresses(web)))
        if web.loopback:
            everywhere = f'listen = "0.0.0.0:{web.address[1]}"'
            print(f"\nFor a phone, set the password, and then {everywhere} under [web].")
    print(f"\nThere, this one-time code lets you choose the password:\n\n    {one_time}\n")
