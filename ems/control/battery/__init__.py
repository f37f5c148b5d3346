"""A home battery, through the same steps as any device. Imported only where there is one."""
