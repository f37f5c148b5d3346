"""The whole house: its meter, its power cap and its solar surplus."""
