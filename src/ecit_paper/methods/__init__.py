"""The tests by name, plug-ins, competing tests, and the quirks of the authors' code. May import plan and scenarios."""
