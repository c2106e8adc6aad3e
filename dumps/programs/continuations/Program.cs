using System.IO.Pipes;

// On .NET 11 the libraries' async methods are suspended by the runtime, in objects of types that it makes up.
var pipe = new AnonymousPipeServerStream(PipeDirection.In);
Task reading = new StreamReader(pipe).ReadToEndAsync();
Fixture.Report([]);
Fixture.WaitForDump();
GC.KeepAlive(reading);
