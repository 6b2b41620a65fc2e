import com.graphhopper.GHRequest;
import com.graphhopper.GraphHopper;
import com.graphhopper.config.Profile;
import com.graphhopper.json.Statement;
import com.graphhopper.util.CustomModel;
import com.graphhopper.util.GHUtility;
import com.graphhopper.util.TurnCostsConfig;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;

/** Run by graphhopper.py. Its arguments are pairs of an extract and a file of trips. */
public class GraphHopperRoutes {
    public static void main(String[] arguments) throws Exception {
        for (int index = 0; index < arguments.length; index += 2) {
            String trips = arguments[index + 1];
            // With one speed on every road, the best route is the shortest legal one.
            CustomModel shortest = new CustomModel()
                .addToPriority(Statement.If("!car_access", Statement.Op.MULTIPLY, "0"))
                .addToSpeed(Statement.If("true", Statement.Op.LIMIT, "36"));
            CustomModel fastest = GHUtility.loadCustomModelFromJar("car.json").setDistanceInfluence(0d);
            GraphHopper hopper = new GraphHopper()
                .setOSMFile(arguments[index])
                .setGraphHopperLocation(trips + ".cache")
                .setEncodedValuesString("car_access, car_average_speed")
                .setProfiles(profile("shortest", shortest), profile("fastest", fastest));
            hopper.getReaderConfig().setMaxWayPointDistance(0);
            hopper.getRouterConfig().setSimplifyResponse(false);
            hopper.importOrLoad();
            var answers = new ArrayList<String>();
            for (String trip : Files.readAllLines(Path.of(trips))) {
                answers.add(answer(hopper, Arrays.stream(trip.split(" ")).mapToDouble(Double::parseDouble).toArray()));
            }
            Files.write(Path.of(trips + ".out"), answers);
            hopper.close();
        }
    }

    static Profile profile(String name, CustomModel model) {
        return new Profile(name).setCustomModel(model).setTurnCostsConfig(TurnCostsConfig.car());
    }

    /** The least seconds, the least metres, and the shortest route's points. It is empty if there is none. */
    static String answer(GraphHopper hopper, double[] ends) {
        var shortest = hopper.route(new GHRequest(ends[1], ends[0], ends[3], ends[2]).setProfile("shortest"));
        var fastest = hopper.route(new GHRequest(ends[1], ends[0], ends[3], ends[2]).setProfile("fastest"));
        if (shortest.hasErrors() || fastest.hasErrors()) {
            return "";
        }
        var line = new StringBuilder(fastest.getBest().getTime() / 1000.0 + " " + shortest.getBest().getDistance());
        shortest.getBest().getPoints().forEach(point -> line.append(" " + point.lon + " " + point.lat));
        return line.toString();
    }
}
