# Targets that only gather others.
for target, paths in gathered().items():

    rule:
        name:
            target
        input:
            paths,
