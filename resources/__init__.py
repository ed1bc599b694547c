"""Examples and icons that ship with the product."""
