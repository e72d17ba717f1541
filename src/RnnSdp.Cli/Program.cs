using RnnSdp.Cli.Builds;
using RnnSdp.Verdicts;

namespace RnnSdp.Cli;

internal static class Program
{
    /// <summary>Ctrl+C ends the process at once, which is safe because every file is written atomically.</summary>
    private static int Main(string[] args) => ReadyCode.Run(args) ?? Run(args);

    private static int Run(string[] args)
    {
        if (args is ["msbuild"])
        {
            return BuildCommand.Run();
        }

        var terminal = new Terminal(isJson: args.Contains("--json", StringComparer.OrdinalIgnoreCase));
        try
        {
            if (args is [] or ["help", ..] || args.Any(word => word is "--help" or "-h" or "-?"))
            {
                Terminal.Print(Product.Resource("Help.txt"));

                // A call without arguments has judged nothing, so it gets the exit code for "could not judge".
                return args is [] ? 2 : 0;
            }

            if (args is ["--version"])
            {
                Terminal.Print(Product.Version + "\n");
                return 0;
            }

            var arguments = Arguments.Parse(args);
            return arguments.Command == Command.Inspect
                ? InspectCommand.Run(arguments, terminal)
                : JudgeCommand.Run(arguments, terminal);
        }
        catch (Exception e)
        {
            return terminal.Finish(Judgement.Failure("rnnsdp", e));
        }
    }
}
