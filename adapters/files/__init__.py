"""Tables as people download and save them, and the usage files that are read on top of them."""
