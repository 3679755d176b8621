"""Files with a row for each life. Reading them needs mortkit-records; recognising them does not."""
