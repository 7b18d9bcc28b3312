"""How large a problem can `factorize` solve?"""
