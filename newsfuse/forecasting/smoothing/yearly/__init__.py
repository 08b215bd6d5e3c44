"""What earlier years say of a date: seasons, events and holidays, from the range down to the store."""
