"""What a file holds, as text, cells or arrays, whatever they mean."""
