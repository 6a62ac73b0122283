"""What a publication of the best map needs: its `methods` text, its `figures`, and a `deposit` of its data."""
