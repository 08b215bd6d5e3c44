"""What will sell, and how surely. It knows no costs and no stock."""
