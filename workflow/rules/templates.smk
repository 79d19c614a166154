# The two rules that the others inherit from. Neither makes anything by itself.


rule cpu_job:
    """Run the stage that `params: **job(...)` names, on the rule's named inputs."""
    log:
        f"{LOGS}/unused.log",
    conda:
        CPU_ENV
    resources:
        **requests("light", gpu=0),
    params:
        inputs=input_flags,
        expected=expected_records,
        followers=follower_flags,
        beside=[],
    shell:
        f"{PYTHON} -m mspd.stages {{params.stage}} {{params.job:q}} --log {{log:q}}"
        " --threads {threads} --gpu {resources.gpu} {params.expected:q} {params.inputs:q}"
        " {params.beside:q} {params.followers:q} --output {output:q}"


# The same on the config's device. A rule adds `resources: **requests(...)`, which asks for the GPU.
use rule cpu_job as device_job with:
    conda:
        DEVICE_ENV
