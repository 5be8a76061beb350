"""The workbooks that cbtool writes for users to fill in, and their reference."""
