using System.IO.Compression;

namespace RnnSdp.Build.Tests;

/// <summary>Every model that ships has the hash that was judged.</summary>
public class ShippingTests(Feed feed) : Consumer(feed)
{
    private const string Output = "bin/Debug/net10.0/", Packed = "bin/Debug/Controller.1.0.0.nupkg";
    private const string NoBuild = "-p:NoBuild=true";
    private const string Embedded = "<EmbeddedResource Include='models/tank.onnx' />";
    private const string Copied = "<Content Include='models/tank.onnx' CopyToOutputDirectory='PreserveNewest' />";

    [Fact]
    public void A_model_with_an_older_timestamp_replaces_what_was_embedded_copied_published_and_packed()
    {
        // The old model stays in the project, so its hash is still one that was judged.
        Files.Copy(Worse, "backup.onnx");
        Files.Copy(Worse, "models/tank.de.onnx");
        Files.Write("Models.resx", """
            <root>
              <data name="Tank" type="System.Resources.ResXFileRef, System.Windows.Forms">
                <value>models\tank.onnx;System.Byte[], mscorlib</value>
              </data>
            </root>
            """);
        Project(
            Tank("MaxLipschitz='$(Limit)'") + Embedded + Copied + "<None Update='backup.onnx' Horizon='5' MaxLipschitz='2' />"
                + "<EmbeddedResource Include='models/tank.de.onnx' Horizon='5' MaxLipschitz='$(Limit)' />");
        Assert.Empty(Findings(Build("-t:Publish;Pack", "-p:Limit=2").With(0)));

        MoveOver(Better);
        MoveOver(Better, "models/tank.de.onnx");
        Assert.Contains(
            "error RNN0501: 'Controller.models.tank.onnx' in", Run("Publish", NoBuild, "-p:Limit=1.1").With(1).Output);
        Assert.Contains("error RNN0501", Run("Pack", NoBuild, "-p:Limit=1.1", "-p:PackageOutputPath=out").With(1).Output);
        Assert.False(File.Exists(Files["out/Controller.1.0.0.nupkg"]));

        Assert.Empty(Findings(Build("-t:Publish;Pack", "-p:Limit=1.1").With(0)));
        ZipFile.ExtractToDirectory(Files[Packed], Files["unpacked"]);
        string[] shipped =
        [
            Output + "Controller.dll", Output + "de/Controller.resources.dll", Output + "models/tank.onnx",
            Output + "publish/Controller.dll", Output + "publish/models/tank.onnx", "unpacked/lib/net10.0/Controller.dll",
            "unpacked/content/models/tank.onnx",
        ];
        Assert.All(shipped, file => Assert.True(Holds(file, Better) && !Holds(file, Worse), file));
    }

    [Fact]
    public void A_single_file_app_is_bundled_again()
    {
        Files.Write("Program.cs", "return 0;");
        Project(
            Tank("MaxLipschitz='2'") + Copied,
            "<OutputType>Exe</OutputType><PublishSingleFile>true</PublishSingleFile><SelfContained>false</SelfContained>"
                + "<IncludeAllContentForSelfExtract>true</IncludeAllContentForSelfExtract><PublishDir>out/</PublishDir>"
                + "<RuntimeIdentifier>$(NETCoreSdkRuntimeIdentifier)</RuntimeIdentifier>"
                + "<EnableSingleFileAnalyzer>false</EnableSingleFileAnalyzer>",
            // Spares the download of the trimmer, which such an app does not use.
            "<Target Name='NoTrimmer' BeforeTargets='ProcessFrameworkReferences' AfterTargets='_ComputeToolPackInputsToProcess"
                + "FrameworkReferences'><PropertyGroup><_RequiresILLinkPack>false</_RequiresILLinkPack>"
                + "</PropertyGroup></Target>");
        string app = OperatingSystem.IsWindows() ? "out/Controller.exe" : "out/Controller";
        Build("-t:Publish").With(0);
        Assert.True(Holds(app, Worse));

        MoveOver(Better);
        Assert.Empty(Findings(Build("-t:Publish").With(0)));
        Assert.True(Holds(app, Better) && !Holds(app, Worse));
    }

    [Fact]
    public void External_data_ships_as_it_was_judged()
    {
        const string Data = "models/external-data.onnx.data";
        Files.Copy("forms/external-data.onnx", "models/tank.onnx");
        byte[] bytes = File.ReadAllBytes(Files.Copy("forms/external-data.onnx.data", Data));
        File.WriteAllBytes(Files["old.bin"], bytes);
        Project(
            "<Content Include='models/*' Horizon='5' MaxLipschitz='9' CopyToOutputDirectory='PreserveNewest' />",
            rest: Writes("AfterTargets='$(After)'", "old.bin", "$(OutDir)" + Data));
        Assert.Empty(Findings(Build().With(0)));

        var stamp = File.GetLastWriteTimeUtc(Files[Data]);
        bytes[0] ^= 1;
        File.WriteAllBytes(Files[Data], bytes);
        File.SetLastWriteTimeUtc(Files[Data], stamp);
        Build().With(0);
        Assert.Equal(bytes, File.ReadAllBytes(Files[Output + Data]));

        Assert.Equal(["error RNN0501"], Findings(Build("-p:After=Build").With(1)));
    }

    [Fact]
    public void Whichever_target_writes_a_model_it_is_judged_or_refused()
    {
        Files.Copy(Worse, "worse.bin");
        Files.Copy(Better, "better.bin");
        Files.Write(
            "Directory.Build.targets",
            $"<Project>{Writes("BeforeTargets='$(Before)' AfterTargets='$(After)'", "$(From)", "$(To)")}</Project>");
        Project(Tank("MaxLipschitz='$(Limit)'") + Embedded, "<Limit>1.1</Limit><From>worse.bin</From><To>models/tank.onnx</To>");
        void Expect(string finding, params string[] arguments)
        {
            MoveOver(Better);
            Assert.Equal([finding], Findings(Build(arguments).With(finding.StartsWith('e') ? 1 : 0)));
        }

        Expect("error RNN0001", "-p:Before=CoreCompile");
        Assert.Empty(Directory.GetFiles(Files.Folder, "Controller.dll", SearchOption.AllDirectories));

        File.Delete(Files["models/tank.onnx"]);
        Assert.Empty(Findings(Build("-p:Before=RnnSdpCertify", "-p:From=better.bin").With(0)));

        Expect("error RNN0001", "-p:After=Build");
        Expect("error RNN0501", "-p:After=CoreCompile", "-p:Limit=2");
        Expect("error RNN0501", "-t:Publish", "-p:After=Publish", $"-p:To={Output}publish/tank.onnx");
        Expect("error RNN0501", "-p:After=Build", $"-p:To={Output}other/tank.onnx");
        Files.Copy("gate/dense.onnx", "dense.bin");
        Directory.Delete(Files[Output + "publish"], recursive: true);
        Assert.Empty(Findings(Build("-p:After=Build", "-p:From=dense.bin", $"-p:To={Output}other/tank.onnx").With(0)));
        Expect("warning RNN0504", "-p:After=Build", $"-p:To={Output}policy.bin");
    }

    [Fact]
    public void What_a_target_declared_is_judged_again_without_a_build()
    {
        Project(
            "<None Remove='models/*' /><None Include='models/tank.onnx' CopyToPublishDirectory='Always' Pack='true' />",
            "<RnnSdpHorizon>5</RnnSdpHorizon><RnnSdpMaxLipschitz>2</RnnSdpMaxLipschitz>",
            $"<Target Name='Add' BeforeTargets='BeforeBuild'><ItemGroup>{Tank("MaxLipschitz='1.1'")}</ItemGroup></Target>");
        Build("-p:RnnSdpEnabled=false").With(0);
        Assert.Equal(["error RNN0502"], Findings(Run("Publish", NoBuild).With(1)));

        MoveOver(Better);
        Assert.Empty(Findings(Build().With(0)));
        MoveOver(Worse);
        Assert.Equal(["error RNN0001"], Findings(Run("Publish", NoBuild).With(1)));
        Assert.Equal(["error RNN0001"], Findings(Run("Pack", NoBuild).With(1)));
        Assert.False(File.Exists(Files[Output + "publish/models/tank.onnx"]) || File.Exists(Files[Packed]));

        MoveOver(Better);
        Assert.Empty(Findings(Run("Publish", NoBuild).With(0)));
    }

    private static string Writes(string hook, string from, string to) =>
        $"<Target Name='Export' {hook}><Copy SourceFiles='{from}' DestinationFiles='{to}' /></Target>";
}
