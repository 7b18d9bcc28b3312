"""How well does it do on photographs?"""
