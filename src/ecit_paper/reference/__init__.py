"""The committed results, and the commands that publish, restore and check them. This stage may import all others."""
