"""The live page of `ftc watch`: what it shows, the orders that it gives, and its server."""
