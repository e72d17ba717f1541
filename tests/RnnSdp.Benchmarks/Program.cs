using System.ComponentModel;
using RnnSdp.Benchmarks;

string[] known = ["peers", "cases", "slow", "traces", "field", "kernels", "mathnet"];
string[] parts = args.Length > 0 ? args : known;
if (parts.Except(known).Any())
{
    Console.Error.WriteLine($"Usage: dotnet run -c Release --project tests/RnnSdp.Benchmarks -- [{string.Join("] [", known)}]");
    return 2;
}

var scratch = Directory.CreateTempSubdirectory("rnnsdp-benchmarks");
try
{
    var tool = new Lazy<Tool>(() => Tool.Build(scratch.FullName));
    foreach (string part in parts)
    {
        Console.WriteLine();
        switch (part)
        {
            case "peers":
                Peers.Compare(tool.Value, scratch.FullName);
                break;
            case "cases":
                ProductCases.Run(tool.Value, scratch.FullName);
                break;
            case "slow":
                SlowCases.Run(tool.Value, scratch.FullName);
                break;
            case "traces":
                TraceCases.Run(tool.Value, scratch.FullName);
                break;
            case "field":
                FieldCases.Run(tool.Value, scratch.FullName);
                break;
            case "mathnet":
                LibraryProducts.Report();
                break;
            default:
                Kernels.Report(scratch.FullName);
                break;
        }
    }

    return 0;
}
catch (Exception e) when (e is InvalidOperationException or Win32Exception)
{
    Console.Error.WriteLine(e.Message);
    Console.Error.WriteLine("The benchmark needs Debian's packages time, dsdp, sdpa, coinor-csdp and libopenblas0-pthread.");
    return 1;
}
finally
{
    scratch.Delete(recursive: true);
}
