using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using RnnSdp.Certificates;
using RnnSdp.Cli.Reports;

namespace RnnSdp.Tests;

public class CertificateTests : ToolTest
{
    [Theory]
    [InlineData("--horizon=10 --gain=last-step --initial-state=exact")]
    [InlineData("--horizon=unbounded")]
    [InlineData("--horizon=6 --gain=sequence --input-range=-0.3:0.7 --output-scale=0.1;1;3 --enclosure=interval")]
    public void Check_proves_the_same_bound_under_the_certificates_own_settings(string flags)
    {
        var solved = Json(0, $"certify tank.onnx {flags} --certificate=proof.json");

        var result = Json(0, "check tank.onnx proof.json");

        Assert.Equal((double)solved["upper"], (double)result["upper"]);
        Assert.Equal(solved["assumptions"].ToJsonString(), result["assumptions"].ToJsonString());
    }

    [Theory]
    [InlineData("--horizon=4", "RNN0402")]
    [InlineData("--initial-state=exact", "RNN0402")]
    [InlineData("--gain=last-step", "RNN0402")]
    [InlineData("--input-scale=2", "RNN0402")]
    [InlineData("--input-range=-1:1", "RNN0402")]
    [InlineData("--max-lipschitz=1.1", "RNN0001")]
    [InlineData(
        "--horizon=3 --gain=WORSTSTEP --input-scale=1;1.0;1 --input-range=unbounded --output=y --max-lipschitz=1.2", "RNN0004")]
    public void A_flag_must_mean_what_the_certificate_assumed(string flags, string id)
    {
        Files.Copy("gate/rnn8.v1.certificate.json", "proof.json");

        Assert.Equal([id], IdsOf(Json(id == "RNN0004" ? 0 : 1, $"check tank.onnx proof.json {flags}")));
    }

    [Theory]
    [InlineData("gate/rnn8.v1.certificate.json")]
    [InlineData("gate/rnn8.v1.unbounded.certificate.json")]
    public void A_certificate_of_version_1_holds(string asset) =>
        Assert.InRange(Check(Repository.Asset(asset)).Upper.Value, Optimum, Optimum * 1.001);

    [Theory]
    [InlineData("calmgru8", 0.7929)]
    [InlineData("calmlstm8", 0.9039)]
    public void A_certificate_of_version_1_holds_for_a_gated_cell_under_ranges(string model, double upper)
    {
        var (file, certificate) = (Repository.Asset($"tank/{model}.onnx"), Repository.Asset($"gate/{model}.v1.certificate.json"));

        Assert.InRange(
            RnnGate.Check(file, certificate, null, TestContext.Current.CancellationToken).Upper.Value, upper - 1e-4, upper);
    }

    /// <summary>Each is checked with the reading and the slopes of its own release, and so proves just what it states.</summary>
    [Theory]
    [InlineData("gate/gelu-softmax")]
    [InlineData("gate/window")]
    [InlineData("gate/loop-command-fed-back")]
    [InlineData("gate/dense")]
    [InlineData("tank/gru8")]
    public void A_certificate_of_version_1_holds_where_later_readings_are_tighter(string model)
    {
        string certificate = Repository.Asset($"gate/{model[5..]}.v1.certificate.json");

        var result = RnnGate.Check(Repository.Asset($"{model}.onnx"), certificate, null, TestContext.Current.CancellationToken);

        Assert.Equal((double)JsonNode.Parse(File.ReadAllText(certificate))["upper"], result.Upper.Value, 1e-7);
    }

    [Fact]
    public void A_changed_model_or_external_data_makes_it_stale()
    {
        Files.Copy("forms/external-data.onnx");
        string data = Files.Copy("forms/external-data.onnx.data");
        Json(0, "certify external-data.onnx --horizon=2 --input-range=-1:1;0:1;0:1 --certificate=proof.json");
        byte[] bytes = File.ReadAllBytes(data);
        bytes[0] ^= 1;
        File.WriteAllBytes(data, bytes);

        var result = Json(1, "check external-data.onnx proof.json");

        Assert.Equal(["RNN0401"], IdsOf(result));
        Assert.EndsWith(
            "rnnsdp certify external-data.onnx --horizon=2 --input-range=\"-1:1;0:1;0:1\" --certificate=proof.json",
            Message(result));
    }

    /// <summary>The checksum is made to fit, so that only the proof stands in the way.</summary>
    [Theory]
    [InlineData("upper")]
    [InlineData("horizon")]
    [InlineData("scale")]
    [InlineData("multiplier")]
    [InlineData("chains")]
    public void An_edit_that_claims_more_never_passes(string edit)
    {
        var file = JsonNode.Parse(File.ReadAllText(Repository.Asset("gate/rnn8.v1.certificate.json")));
        Action change = edit switch
        {
            "upper" => () => file["upper"] = (double)file["upper"] * (1 - 1e-8),
            "horizon" => () => file["settings"]["horizon"] = 4,
            "scale" => () => file["settings"]["outputScale"] = "0.5",
            "multiplier" => () => file["chains"].AsArray().ToList().ForEach(chain => chain["multipliers"][0][0] = 1e-30),
            _ => () => file["chains"] = new JsonArray(),
        };
        change();
        file["checksum"] = Checksum.Of(JsonSerializer.SerializeToElement(file));

        var result = Check(Files.Write("proof.json", file.ToJsonString()));

        Assert.Null(result.Upper);
        Assert.Equal("RNN0403", Assert.Single(result.Diagnostics).Id);
        Assert.DoesNotContain("checksum", result.ToString());
    }

    [Fact]
    public void Any_damage_is_refused_with_a_way_to_renew_or_changes_no_value()
    {
        byte[] intact = File.ReadAllBytes(Repository.Asset("gate/rnn8.v1.certificate.json"));
        var random = new Random(1);
        for (int trial = 0; trial < 150; trial++)
        {
            byte[] bytes = trial % 10 == 0 ? intact[..random.Next(intact.Length - 2)] : [.. intact];
            if (trial % 10 != 0)
            {
                bytes[random.Next(trial % 2 == 0 ? 700 : bytes.Length)] = (byte)"0123456789-e.\"{}[],: x\\"[random.Next(23)];
            }

            File.WriteAllBytes(Files["proof.json"], bytes);
            var result = Check(Files["proof.json"]);

            if (result.Verdict == Verdict.Error)
            {
                Assert.Matches("^error RNN040[13].*Renew it with: rnnsdp certify", result.ToString());
            }
            else
            {
                Assert.Equal(Checksum.Of(JsonElement.Parse(intact)), Checksum.Of(JsonElement.Parse(bytes)));
            }
        }
    }

    [Theory]
    [InlineData("utf-8", true)]
    [InlineData("utf-16", true)]
    [InlineData("utf-16", false)]
    [InlineData("utf-16BE", true)]
    public void It_may_be_saved_in_another_encoding_with_CRLF(string name, bool hasMark)
    {
        var encoding = Encoding.GetEncoding(name);
        string text = File.ReadAllText(Repository.Asset("gate/rnn8.v1.certificate.json")).Replace("\n", "\r\n");
        File.WriteAllBytes(Files["proof.json"], [.. hasMark ? encoding.Preamble : [], .. encoding.GetBytes(text)]);

        Assert.Equal(Verdict.Measured, Check(Files["proof.json"]).Verdict);
    }

    [Fact]
    public void A_newer_format_is_named_as_such()
    {
        string text = File.ReadAllText(Repository.Asset("gate/rnn8.v1.certificate.json"))
            .Replace("\"version\": 1", "\"version\": 4");

        Assert.Contains("format version 4", Check(Files.Write("proof.json", text)).ToString());
    }

    private GateResult Check(string certificate) =>
        RnnGate.Check(Files["tank.onnx"], certificate, null, TestContext.Current.CancellationToken);
}
