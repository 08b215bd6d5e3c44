"""A panel -> what is expected to sell, and how surely. No origin sees a later period's demand."""
