# Makes this a repository of Home Assistant apps. See docs/reference/home-assistant.md.
name: EMS
