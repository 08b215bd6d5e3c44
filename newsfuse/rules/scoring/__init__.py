"""What orders cost, and what a rule says of each store, as the report needs them."""
