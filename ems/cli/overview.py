"""What `ems --help` lists. It names the commands without importing any of them."""

from typing import NamedTuple


class Subcommand(NamedTuple):
    module: str  # of `ems.cli`; the command is the function of its name there
    summary: str


GROUPS = {
    "Every day": {
        "status": Subcommand("status", "Show what each device is doing, and why"),
        "request": Subcommand("remote", "Ask for a job, and print its plan"),
        "change": Subcommand("remote", "Give an open job another time or amount"),
        "now": Subcommand("remote", "Run a waiting job at once"),
        "cancel": Subcommand("remote", "Cancel a job. A machine that was started may then run"),
        "confirm": Subcommand("remote", "Say that the laundry was moved"),
        "rate": Subcommand("remote", "Rate the timing of the last job"),
        "away": Subcommand("remote", "Say that nobody is home until some time"),
        "back": Subcommand("remote", "Say that you are home again"),
        "off": Subcommand("remote", "Switch a device off, and keep it off"),
        "on": Subcommand("remote", "Let a device that is kept off have power again"),
        "pause": Subcommand("remote", "Run without ems. Waiting jobs start now"),
        "resume": Subcommand("remote", "Let ems plan again"),
        "limit": Subcommand("remote", "Limit the power of the home, or of some loads"),
    },
    "Setting up": {
        "init": Subcommand("init", "Find the plugs, and write the settings"),
        "code": Subcommand("code", "Get a one-time code that sets the page's password"),
        "check": Subcommand("check", "Test the settings, plugs, prices and clock"),
        "run": Subcommand("run", "Run the daemon"),
        "reload": Subcommand("run", "Have the running daemon apply its changed settings"),
        "resume-test": Subcommand("resume_test", "Test whether a machine carries on after a cut"),
    },
    "Learning": {
        "learned": Subcommand("learned", "Show what has been learned about you"),
        "gamma": Subcommand("remote", "Set the balance between comfort and savings"),
        "reset": Subcommand("remote", "Forget what was learned about a device"),
    },
    "Prices and data": {
        "estimate": Subcommand("estimate", "Would it pay for me? Estimate a year's saving"),
        "tariff": Subcommand("tariff", "Show what a kWh costs, part by part"),
        "prices": Subcommand("prices", "Print any price download as plain CSV"),
        "cycles": Subcommand("cycles", "Find the runs in a power trace"),
        "backup": Subcommand("data", "Copy the database"),
        "restore": Subcommand("data", "Put a backup in the database's place"),
        "export": Subcommand("data", "Print your data"),
    },
    "Simulation": {
        "demo": Subcommand("demo", "Watch it run a simulated household"),
        "simulate": Subcommand("simulate", "Publish a simulated household to a broker"),
        "replay": Subcommand("replay", "Compare policies on a simulated or recorded household"),
        "paper": Subcommand("paper", "Reproduce the paper's experiment"),
    },
}
COMMANDS = {name: command for group in GROUPS.values() for name, command in group.items()}
