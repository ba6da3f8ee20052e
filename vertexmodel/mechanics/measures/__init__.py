"""What is reported of a mechanical state: its fields, statistics and identities."""
