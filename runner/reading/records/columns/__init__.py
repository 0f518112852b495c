"""What the columns of records hold: dates, ages, amounts, statuses and classes."""
