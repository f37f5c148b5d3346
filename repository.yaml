# Makes this a repository of Home Assistant apps. See docs/home-assistant.md.
name: EMS
