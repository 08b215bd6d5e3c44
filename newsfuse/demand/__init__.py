"""A history, into what is expected to sell and how surely. No row uses the demand of a later one."""
