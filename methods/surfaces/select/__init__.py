"""Select tables: their conventions, and the ultimate table that follows the select period."""
