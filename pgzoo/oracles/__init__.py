"""What a query is, how it is counted, and what can stand in for it. Import from `pgzoo`."""
