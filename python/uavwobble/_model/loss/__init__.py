"""Large-scale effects: path loss, the line of sight and shadowing."""
