"""A flight that is told pose by pose while it is played."""
