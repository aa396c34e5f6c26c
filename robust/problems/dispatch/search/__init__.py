"""The plans that take uncertainty into account: one for all members, or one made anew."""
