using System.Diagnostics;
using System.IO.Compression;

namespace RnnSdp.Build.Tests;

public class PackageTests(Feed feed) : Consumer(feed)
{
    [Fact]
    public void The_gate_package_has_no_library_no_dependency_and_only_desktop_runtimes()
    {
        using var package = ZipFile.OpenRead(Feed.Package("RnnSdp.Build"));
        string[] entries = [.. package.Entries.Select(entry => entry.FullName)];
        using var nuspec = new StreamReader(package.GetEntry("RnnSdp.Build.nuspec")!.Open());

        Assert.DoesNotContain("<dependency ", nuspec.ReadToEnd());
        Assert.DoesNotContain(
            entries,
            entry =>
                entry.StartsWith("lib/", StringComparison.Ordinal) || Path.GetExtension(entry) is ".lib" or ".aar" or ".zip");
        Assert.Contains("tools/runtimes/win-x64/native/onnxruntime.dll", entries);
        Assert.Contains("tools/runtimes/linux-x64/native/libonnxruntime.so", entries);
        Assert.Contains("docs/rules/RNN0001.md", entries);
    }

    [Fact]
    public void The_tool_installs_and_runs_as_rnnsdp()
    {
        Dotnet("tool", "install", "RnnSdp.Cli", "--tool-path", "tools").With(0);

        using var tool = Process.Start(
            new ProcessStartInfo(Files["tools/rnnsdp"], ["certify", Files["models/tank.onnx"], "--horizon=5"])
            {
                RedirectStandardOutput = true,
                RedirectStandardError = true,
            })!;

        Assert.Contains("confirmed in ONNX Runtime", Shell.Finish(tool).With(0).Output);
    }

    [Fact]
    public void The_library_certifies_a_file_and_arrays_as_its_page_shows()
    {
        string page = File.ReadAllText(Path.Combine(Repository.Root, "docs", "library.md"));
        Files.Write("Program.cs", page.Split("```csharp")[1].Split("```")[0]);
        Files.Write("App.csproj", """
            <Project Sdk="Microsoft.NET.Sdk">
              <PropertyGroup>
                <OutputType>Exe</OutputType>
                <TargetFramework>net10.0</TargetFramework>
                <ImplicitUsings>enable</ImplicitUsings>
              </PropertyGroup>
              <ItemGroup><PackageReference Include="RnnSdp" Version="0.3.0" /></ItemGroup>
            </Project>
            """);

        string output = Dotnet("run").With(0).Output;

        Assert.Matches(@"Certified: 1\.17\d* to 1\.17\d*", output);
        Assert.Matches(@"Measured: 1\.11\d*", output);
    }

    [Fact]
    public void The_firmware_sample_is_gated_without_any_CSharp()
    {
        string sample = Path.Combine(Repository.Root, "samples", "Firmware");
        Assert.Empty(Directory.GetFiles(sample, "*.cs", SearchOption.AllDirectories));
        File.Delete(Files["models/tank.onnx"]);
        Directory.CreateDirectory(Files["logs"]);
        foreach (string file in new[] { "models/gru.onnx", "models/gru.int8.onnx", "logs/inflows.csv" })
        {
            File.Copy(Path.Combine(sample, file), Files[file]);
        }

        string project = File.ReadAllText(Path.Combine(sample, "Firmware.proj"));

        Files.Write("Firmware.proj", project);
        Assert.Matches("gru.int8.onnx is certified.*MaxDeviation", Dotnet("build", "-tl:off").With(0).Output);

        Files.Write("Firmware.proj", project.Replace("MaxDeviation=\"0.02\"", "MaxDeviation=\"0.01\""));
        Assert.Contains("Firmware.proj(8,5): error RNN0001", Dotnet("build", "-tl:off").With(1).Output);

        Dotnet("clean").With(0);
        Assert.False(Directory.Exists(Files["obj/rnnsdp"]));
    }
}
