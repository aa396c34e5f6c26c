"""The way from the keys that a user types to the one document in euros that a schema validates.

`layers` reads the study's file, those that it includes, and the overrides. `rates` finds the
study's currency. `merging` lays the layers over each other and converts their paths and amounts,
guided by `key_types`. `rewording` leads back, from a message to the terms that the user typed.
"""
