"""The only checks of a user's input: refusals, warnings and memory limits. May import no other layer."""
