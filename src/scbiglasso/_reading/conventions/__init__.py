"""What other tools call their files, columns and assays."""
