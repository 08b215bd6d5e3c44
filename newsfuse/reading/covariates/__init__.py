"""Which of the other columns explain demand, which give it away, and which describe a product or store."""
