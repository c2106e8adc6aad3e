// The SDK's tools need .NET 10. On .NET 8, this program starts the same tools from their libraries.
using FSharp.Compiler.Interactive;

switch (args[0])
{
    case "msbuild":
        while (true)
        {
            using var projects = new Microsoft.Build.Evaluation.ProjectCollection();
            if (!projects.LoadProject(args[1]).Build(new Microsoft.Build.Logging.ConsoleLogger())) return 1;
        }
    case "powershell":
        return Microsoft.PowerShell.ConsoleShell.Start(null, null, args[1..]);
    case "fsi":
        var configuration = Shell.FsiEvaluationSession.GetDefaultConfiguration();
        Shell.FsiEvaluationSession.Create(configuration, args, System.Console.In, System.Console.Out, System.Console.Error, null, null).Run();
        return 0;
    default:
        return 2;
}
