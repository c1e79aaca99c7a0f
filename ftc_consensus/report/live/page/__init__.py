"""What the browser loads. Start at page.js."""
