"""The keywords of the verbs and of the job, below all layers.

kinds    how a value of each kind is read, stored, typed and written as a flag
table    one record for each option of the verbs, and for each setting of the job
parsing  from the keywords that a user passed to checked options, and back to JSON
"""
