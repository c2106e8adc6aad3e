dumps/objects.core.gz (.NET 10.0.12, linux x64)

No crash, hang or leak was found.

  To look around:
    sos dumps/objects.core.gz parallelstacks
    sos dumps/objects.core.gz dumpheap -stat

Signature: no-findings in Fixture.WaitForDump < Objects.Program.Main, Objects.Program.StartWorker
