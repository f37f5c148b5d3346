"""What `ems --help` lists. It names the commands without importing any of them."""

from typing import NamedTuple


class Command(NamedTuple):
    module: str  # of `ems.cli`; the command is the function of its name there
    summary: str


GROUPS = {
    "Every day": {
        "status": Command("remote", "Show what each device is doing, and why"),
        "request": Command("remote", "Ask for a job, and print its plan"),
        "change": Command("remote", "Give an open job another time or amount"),
        "now": Command("remote", "Run a waiting job at once"),
        "cancel": Command("remote", "Cancel a job. A machine that was started may then run"),
        "confirm": Command("remote", "Say that the laundry was moved"),
        "rate": Command("remote", "Rate the timing of the last job"),
        "away": Command("remote", "Say that nobody is home until some time"),
        "back": Command("remote", "Say that you are home again"),
        "off": Command("remote", "Switch a device off, and keep it off"),
        "on": Command("remote", "Let a device that is kept off have power again"),
        "pause": Command("remote", "Run without ems. Waiting jobs start now"),
        "resume": Command("remote", "Let ems plan again"),
        "limit": Command("remote", "Limit the power of the home, or of some loads"),
    },
    "Setting up": {
        "init": Command("init", "Find the plugs, and write the settings"),
        "code": Command("code", "Get a one-time code that sets the page's password"),
        "check": Command("check", "Test the settings, plugs, prices and clock"),
        "run": Command("run", "Run the daemon"),
        "reload": Command("run", "Have the running daemon apply its changed settings"),
        "resume-test": Command("resume_test", "Test whether a machine carries on after a cut"),
    },
    "Learning": {
        "learned": Command("data", "Show what has been learned about you"),
        "gamma": Command("remote", "Set the balance between comfort and savings"),
        "reset": Command("remote", "Forget what was learned about a device"),
    },
    "Prices and data": {
        "estimate": Command("estimate", "Would it pay for me? Estimate a year's saving"),
        "tariff": Command("prices", "Show what a kWh costs, part by part"),
        "prices": Command("prices", "Print any price download as plain CSV"),
        "cycles": Command("cycles", "Find the runs in a power trace"),
        "backup": Command("data", "Copy the database"),
        "restore": Command("data", "Put a backup in the database's place"),
        "export": Command("data", "Print your data"),
    },
    "Simulation": {
        "demo": Command("demo", "Watch it run a simulated household"),
        "simulate": Command("simulate", "Publish a simulated household to a broker"),
        "replay": Command("replay", "Compare policies on a simulated or recorded household"),
        "paper": Command("paper", "Reproduce the paper's experiment"),
    },
}
COMMANDS = {name: command for group in GROUPS.values() for name, command in group.items()}
