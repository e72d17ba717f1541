namespace RnnSdp.Build.Tests;

/// <summary>An app in <c>App/</c> that references a library in <c>Library/</c>, which has <c>tank.onnx</c>.</summary>
public class ReferenceTests : Consumer
{
    private const string Copied = "<None Update='tank.onnx' CopyToOutputDirectory='PreserveNewest' />";
    private const string Judged = "<RnnModel Include='tank.onnx' Horizon='5' MaxLipschitz='$(Limit)' />";

    public ReferenceTests(Feed feed)
        : base(feed) => Files.Copy(Worse, "Library/tank.onnx");

    [Fact]
    public void Through_a_reference_declared_models_are_judged_and_other_files_are_left_alone()
    {
        Files.Copy(Worse, "App/tank.onnx");
        File.Delete(Files["Library/tank.onnx"]);
        Projects(
            library: "<PackageReference Include='RnnSdp.Build' Version='0.3.0' />",
            app: Copied.Replace("/>", "Pack='true' />") + Judged.Replace("/>", "Condition=\"'$(Limit)' != ''\" />"),
            frameworks: "<TargetFrameworks>net10.0</TargetFrameworks>");

        Assert.Empty(Findings(Build("App", "-t:Pack").With(0)));
        Assert.Equal(["error RNN0001"], Findings(Build("App", "-p:Limit=1.1").With(1)));
    }

    [Fact]
    public void The_models_of_a_library_without_the_gate_draw_a_warning()
    {
        Files.Copy(Better, "Library/embedded.onnx");
        Files.Copy("gate/dense.onnx", "Library/dense.onnx");
        Projects(
            library: Copied + Copied.Replace("tank", "dense") + "<EmbeddedResource Include='embedded.onnx' />",
            app: Package + "<RnnModel Include='$(Named)' Horizon='5' MaxLipschitz='2' Condition=\"'$(Named)' != ''\" />");

        var publish = Build("App", "-t:Publish").With(0);
        Assert.Equal(["warning RNN0504", "warning RNN0504"], Findings(publish));
        Assert.Contains("Library/tank.onnx is a recurrent model", publish.Output);
        Assert.Contains("'Library.embedded.onnx' in bin/Debug/net10.0/Library.dll", publish.Output);

        Assert.Contains("error RNN0504", Findings(Build("App", "-p:WarningsAsErrors=RNN0504").With(1)));
        Assert.Empty(Findings(Build("App", "-p:Named=../Library/*.onnx", "-t:Publish").With(0)));
    }

    [Fact]
    public void What_a_library_judged_ships_with_any_app()
    {
        Files.Write("Directory.Build.props", "<Project><PropertyGroup><Limit>2</Limit></PropertyGroup></Project>");
        string library = Package + Judged + Copied + "<EmbeddedResource Include='tank.onnx' />";
        Projects(library, app: Package);
        Run("Restore", "App").With(0);
        Assert.Empty(Findings(Run("Build", "App", "-graph", "-isolate").With(0)));
        Assert.Empty(Findings(Run("Publish", "App", "-p:NoBuild=true").With(0)));

        Projects(library, app: "");
        MoveOver(Better, "Library/tank.onnx");
        Assert.Empty(Findings(Build("App", "-t:Publish").With(0)));
        Assert.All(
            ["tank.onnx", "Library.dll", "publish/tank.onnx", "publish/Library.dll"],
            file => Assert.True(Holds("App/bin/Debug/net10.0/" + file, Better), file));

        MoveOver(Worse, "Library/tank.onnx");
        Assert.Equal(["error RNN0001"], Findings(Run("Publish", "App", "-p:NoBuild=true", "-p:Limit=1.1").With(1)));
    }

    [Fact]
    public void Shared_settings_draw_no_warning_unless_they_miss_a_model()
    {
        Files.Write("Directory.Packages.props", """
            <Project>
              <PropertyGroup>
                <ManagePackageVersionsCentrally>true</ManagePackageVersionsCentrally>
                <RnnSdpHorizon>5</RnnSdpHorizon>
                <RnnSdpMaxLipschitz>2</RnnSdpMaxLipschitz>
              </PropertyGroup>
              <ItemGroup>
                <GlobalPackageReference Include="RnnSdp.Build" Version="0.3.0" />
                <RnnModel Include="policies/*.onnx" MaxLipschitz="1" />
                <None Update="$(Early)" MaxLipschitz="1" />
              </ItemGroup>
            </Project>
            """);
        Projects(library: Copied, app: "");

        var build = Build("App", "-warnaserror").With(0);

        Assert.Equal(["message RNN0503"], Findings(build).Distinct());
        Assert.Contains("tank.onnx is certified", build.Output);

        // The Update stands before the SDK's None items, so the model would pass under the default.
        Assert.Contains("error RNN0502", Findings(Run("RnnSdpCertify", "Library", "-p:Early=tank.onnx").With(1)));
    }

    private void Projects(string library, string app, string frameworks = "<TargetFramework>net10.0</TargetFramework>")
    {
        void Write(string name, string items) => Files.Write($"{name}/{name}.csproj", $"""
            <Project Sdk="Microsoft.NET.Sdk">
              <PropertyGroup>{frameworks}</PropertyGroup>
              <ItemGroup>{items}</ItemGroup>
            </Project>
            """);
        Write("Library", library);
        Write("App", app + "<ProjectReference Include='../Library/Library.csproj' />");
    }
}
