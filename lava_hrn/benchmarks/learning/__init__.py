"""How well does it learn templates?"""
